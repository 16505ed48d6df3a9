load_from:
  - python_module:
      module_name: indexsmith.pipelines.definitions
      location_name: indexsmith.pipelines.definitions
