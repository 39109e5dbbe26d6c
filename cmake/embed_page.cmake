# Writes OUTPUT, which defines PageFiles() with the FILES in DIRECTORY. Run with cmake -P.
set(.html text/html)
set(.css text/css)
set(.js text/javascript)
set(entries "")
foreach(name IN LISTS FILES)
  file(READ ${DIRECTORY}/${name} content)
  get_filename_component(extension ${name} EXT)
  string(REPLACE "index.html" "" route "/${name}")
  string(APPEND entries "{\"${route}\", \"${${extension}}; charset=utf-8\", R\"page(${content})page\"},\n")
endforeach()
file(WRITE ${OUTPUT} "#include \"server/http/page_files.h\"\n"
  "std::vector<stdgmrf::PageFile> stdgmrf::PageFiles() { return {\n${entries}}; }\n")
