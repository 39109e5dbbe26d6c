# Writes OUTPUT, which defines PageFiles() with the FILES, each given as ROUTE=PATH. Run with
# cmake -P.
set(. text/html)
set(.css text/css)
set(.js text/javascript)
set(.txt text/plain)
set(.yaml application/yaml)
set(entries "")
foreach(entry IN LISTS FILES)
  string(REGEX MATCH "^(/[^.=]*\\.?([a-z]*))=(.*)$" matched "${entry}")
  set(route ${CMAKE_MATCH_1})
  set(type ${.${CMAKE_MATCH_2}})
  file(READ ${CMAKE_MATCH_3} content)
  string(APPEND entries "{\"${route}\", \"${type}; charset=utf-8\", R\"page(${content})page\"},\n")
endforeach()
file(WRITE ${OUTPUT} "#include \"server/http/page_files.h\"\n"
  "std::vector<stdgmrf::PageFile> stdgmrf::PageFiles() { return {\n${entries}}; }\n")
