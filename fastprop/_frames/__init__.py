"""Reference frames: the Earth's orientation, the Sun and the Moon, and rotations of states."""
