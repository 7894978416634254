"""Private. Validated, frozen objects: models, studies and claims."""
