"""Private. From a study and the stored work to the jobs that are left."""
