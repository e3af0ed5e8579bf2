"""Time courses: of the equations, of equations with memory, and of chance."""
