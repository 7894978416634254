"""Private. What a reader can ask in the page, with every answer worked out in advance."""
