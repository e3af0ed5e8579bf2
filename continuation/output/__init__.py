"""Reports, HDF5 files, tables and figures. They are made from results alone, and never load the compiler."""
