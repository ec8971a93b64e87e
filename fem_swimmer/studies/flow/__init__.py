"""The flow of the fluid around a swimmer."""
