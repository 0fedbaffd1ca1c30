"""Read and write a team's folder of products, rule files and issued exhibits, for the workbench and `rfx status`."""
