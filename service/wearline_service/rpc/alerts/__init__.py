"""What EvaluateAlert and StreamAlerts share: settings, the wire format and the answers."""
