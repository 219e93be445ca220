/** The platform of this process, such as `linux arm64 glibc 2.17`. */
export function describePlatform() {
  if (process.platform !== 'linux') return `${process.platform} ${process.arch}`
  process.report.excludeNetwork = true
  const glibc = process.report.getReport().header.glibcVersionRuntime
  return `linux ${process.arch} ${glibc ? `glibc ${glibc}` : 'musl'}`
}
