"""Reports of visits and of a course of therapy."""
