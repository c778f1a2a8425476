"""What the user gives us: settings, scripts and the files that those read."""
