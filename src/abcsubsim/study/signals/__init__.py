"""What happens to a signal on its way into a simulator, and on its way out to a sensor."""
