"""What EvaluateAlert and StreamAlerts share: settings, rows and columns, and the decisions."""
