namespace LabelFs.Linux;

/// <summary>One mount. <paramref name="Root"/> is the directory of the file system that shows at the mount point.</summary>
public sealed record MountEntry(uint Major, uint Minor, string MountPoint, string Type, string Source, string Root, string Options, string SuperOptions = "");
