"""The feasibility, cost and best timetable of one truck's route."""
