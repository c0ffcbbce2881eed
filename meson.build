project(
  'ratevol',
  'c', 'cython',
  version: '0.2.0',
  license: 'BSD-3-Clause',
  meson_version: '>=1.3.0',
  default_options: ['c_std=c11', 'buildtype=release'],
)

py = import('python').find_installation(pure: false)

subdir('csrc')

# Cython's support code is built once and shared, and the wrappers, which hold no hot loop, are
# optimised lightly. Together these cut the time of an install to a third.
py.extension_module(
  '_shared',
  custom_target(
    output: '_shared.c',
    command: [meson.get_compiler('cython').cmd_array(), '--generate-shared=@OUTPUT@'],
  ),
  override_options: ['optimization=1'],
  limited_api: '3.11',
  subdir: 'ratevol/_kernels',
  install: true,
)

# The wrappers include the kernels' headers, pragmas and all, and Cython writes unused helpers.
wrapper_args = cc.get_supported_arguments('-fopenmp-simd', '-Wno-unused-function')

not_installed = []
foreach name, libraries : kernel_libraries
  not_installed += '_kernels' / name + '.pyx'
  py.extension_module(
    name,
    'src/ratevol/_kernels' / name + '.pyx',
    include_directories: csrc,
    link_with: libraries,
    dependencies: libm,
    c_args: wrapper_args,
    cython_args: [
      '-X', 'boundscheck=False,wraparound=False,cdivision=True,initializedcheck=False',
      '--module-name', 'ratevol._kernels.' + name,
      '--shared', 'ratevol._kernels._shared',
      '-I', meson.project_source_root() / 'src',
    ],
    override_options: ['optimization=1'],
    limited_api: '3.11',
    subdir: 'ratevol/_kernels',
    install: true,
  )
endforeach

caches = run_command(
  py, '-c',
  '''import pathlib
root = pathlib.Path("src/ratevol")
print(*(p.relative_to(root).with_name("__pycache__").as_posix() for p in root.rglob("__init__.py")))''',
  check: true,
).stdout().split()

install_subdir(
  'src/ratevol',
  install_dir: py.get_install_dir(),
  exclude_files: not_installed + ['_kernels/dist.pxd', '_kernels/paths.pxd'],
  exclude_directories: caches,
)
