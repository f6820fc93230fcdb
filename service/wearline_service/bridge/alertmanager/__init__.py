"""Takes Alertmanager's webhooks, and passes on what is worth acting on."""
