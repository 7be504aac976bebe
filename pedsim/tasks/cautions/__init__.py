"""Warnings about designs that are legal but suspect."""
