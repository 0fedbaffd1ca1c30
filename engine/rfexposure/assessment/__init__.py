"""Take a device's cases to their verdicts. `stages` calls the stages in order, so start there."""
