namespace LabelFs.Mounted.Tests;

/// <summary>A small ext4 in an image file, to hold the store of a volume that is not yet initialised. It goes with the volume.</summary>
public sealed class LoopDisk
{
    private readonly Volume volume;
    private readonly string image;

    public LoopDisk(Volume volume, int megabytes)
    {
        this.volume = volume;
        Top = Path.Combine(Path.GetDirectoryName(volume.Store), "disk");
        image = Top + ".img";
        volume.Root.Sh($"mkdir {Top}; truncate -s {megabytes}M {image}; mkfs.ext4 -q -b 4096 -I 256 -i 8192 -m 0 {image}").Ok();
        Attach();
        volume.Store = Path.Combine(Top, "store");
    }

    public string Top { get; }

    /// <summary>Takes every free block.</summary>
    public void Fill() => volume.Root.Sh($"for size in 1M 4K 4K; do sync -f {Top}; dd if=/dev/zero bs=$size >> {Top}/filler || true; done").Ok();

    public void Free() => volume.Root.Sh($"rm {Top}/filler; sync -f {Top}").Ok();

    /// <summary>Loses all that is only in memory, then recovers the file system as a boot would. The daemon must be dead.</summary>
    public void CutPower()
    {
        volume.Root.Sys.Call("cut_power", Top).Ok();
        TestHost.Detach(volume.MountPoint);
        TestHost.Eventually(() => Child.Run("umount", Top).ExitCode == 0, "the disk is unmounted");
        Attach();
    }

    private void Attach() => Child.Run("mount", "-o", "loop", image, Top).Ok();
}
