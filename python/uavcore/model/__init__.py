"""What a mission is: scenarios, plans, their physics and their verification."""
