"""What the patient is shown for a try: earned, class against class, or sham."""
