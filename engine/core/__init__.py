"""What every other part is written in: events, outputs, the frame, saved arrays and kernels."""
