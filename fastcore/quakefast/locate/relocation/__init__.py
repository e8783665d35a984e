"""Double-difference relocation (Waldhauser and Ellsworth 2000): differential times, and their inversion."""
