namespace LabelFs.Linux;

/// <summary>One mount. <paramref name="Root"/> is the directory of the file system that shows at the mount point.</summary>
public sealed record MountEntry(uint Major, uint Minor, string MountPoint, string Type, string Source, string Root, string Options, string SuperOptions = "")
{
    public const string VolumeType = "fuse.labelfs";

    /// <summary>Whether it is a LabelFs mount of root's. Any user can mount a look-alike with a source of their choice.</summary>
    public bool IsVolume => Type == VolumeType && SuperOptions.Split(',').Contains("user_id=0");
}
