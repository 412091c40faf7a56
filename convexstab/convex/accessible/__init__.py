"""The accessible space: the span or the Lie algebra of a device's generators."""
