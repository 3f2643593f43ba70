"""The solve of an LP or a QP. Start reading at driver.py."""
