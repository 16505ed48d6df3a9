"""This package asks public services on the web within their rules, and stores their replies for `fetch`."""
