"""The recipes: operators put in order, with radii in mm and reasons from anatomy."""
