"""Whatever can stand for a montage: names, a selector of any library, or a Pipeline of one."""
