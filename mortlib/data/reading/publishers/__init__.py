"""Layouts that their publisher has fixed, each turned into plain sheets or grids."""
