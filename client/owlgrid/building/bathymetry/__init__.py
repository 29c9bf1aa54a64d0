"""Water depths, risers and steep slopes. These modules need NumPy, so they are imported late."""
