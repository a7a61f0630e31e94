"""Users' files: `reading` what they bring, and `writing` results without losing anything."""
