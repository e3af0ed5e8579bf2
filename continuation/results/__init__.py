"""What the analyses return, and the table of doubts. These types need NumPy only, and hold no analysis."""
