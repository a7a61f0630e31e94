"""Write results: all of a set or none (`staging`), and never over a user's file (`ownership`)."""
