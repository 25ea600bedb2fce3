"""What every other part may use: settings, errors, validation, telemetry and vocabulary."""
