include(../ExtensionFiles.cmake)

slicerMacroBuildScriptedModule(NAME MorphoSegGui SCRIPTS ${GUI_SCRIPTS})

foreach(script IN LISTS MODULE_SCRIPTS)
  get_filename_component(module ${script} NAME_WE)
  slicerMacroBuildScriptedModule(NAME ${module} SCRIPTS ${script} WITH_GENERIC_TESTS)
  if(BUILD_TESTING)
    slicer_add_python_unittest(SCRIPT ${script})
  endif()
endforeach()
