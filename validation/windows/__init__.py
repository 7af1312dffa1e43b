"""The statements of chapter 10 reproduced, the accuracy and speed of the windows, and the pictures of their page."""
