"""What a user asks for: each module joins the floors below into one job."""
