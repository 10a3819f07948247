"""From a study file to events and model classes. It reads, and writes nothing."""
