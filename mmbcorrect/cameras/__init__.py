"""Where a camera's sensitivities come from."""
