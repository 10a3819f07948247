"""Choose between dynamic models from data, with evidence that has an error bar."""

__version__ = "0.1.0"
