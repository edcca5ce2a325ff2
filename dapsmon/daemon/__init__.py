"""The long-running monitor: sources in; metrics, pages, MQTT and history out."""
