"""All pictures, in one style. They need matplotlib, which is loaded when one is drawn."""
