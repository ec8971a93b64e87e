"""The tail in space: elements, the variational form, and what is measured on them."""
