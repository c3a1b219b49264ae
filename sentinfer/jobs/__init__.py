"""What a user can do. Each job is one module, or one package."""
