"""Private. A study's `draws`, in the layouts in which samplers write them."""
