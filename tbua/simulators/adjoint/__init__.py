"""An objective under controls that vary over time, with its gradient from the adjoint equations."""
