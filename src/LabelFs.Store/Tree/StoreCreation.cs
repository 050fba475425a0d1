using LabelFs.Formats;
using LabelFs.Linux;
using LabelFs.Policy;
using Microsoft.Data.Sqlite;

namespace LabelFs.Store;

/// <summary>Lays out a new store, or leaves nothing behind.</summary>
internal static class StoreCreation
{
    private const UnixFileMode Private = UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute;

    public static void Create(string path, string policyText)
    {
        SitePolicy policy = PolicyFile.Parse(policyText, SystemAccounts.Instance);
        bool existed = Directory.Exists(path);
        if (File.Exists(path) || (existed && Directory.EnumerateFileSystemEntries(path).Any()))
        {
            throw new InputException(File.Exists(Path.Combine(path, VolumeStore.SidecarName))
                ? $"{path} is a store already"
                : $"{path} exists and is not an empty directory; 'labelfs adopt' turns existing data into a volume");
        }
        Directory.CreateDirectory(path);
        try
        {
            using Descriptor store = Descriptor.Open(path, NativeOpenModes.Directory);
            Place.OfOpenFile(store).SetOwner(0, 0).Check($"giving {path} to root");
            Place.OfOpenFile(store).SetMode((uint)Private).Check($"making {path} private");
            Fill(path, policyText, policy);
            store.Sync().Check($"writing {path} to disk");
        }
        catch
        {
            foreach (FileSystemInfo made in existed ? new DirectoryInfo(path).GetFileSystemInfos() : [new DirectoryInfo(path)])
            {
                (made is DirectoryInfo directory ? () => directory.Delete(recursive: true) : (Action)made.Delete)();
            }
            throw;
        }
    }

    private static void Fill(string path, string policyText, SitePolicy policy)
    {
        long volume = Random.Shared.NextInt64(1, long.MaxValue);
        var top = new ObjectId(1);
        using Descriptor data = Descriptor.Open(Directory.CreateDirectory(Path.Combine(path, VolumeStore.DataName)).FullName, NativeOpenModes.Directory);

        // A default ACL on the store's parent must not become the volume's.
        _ = Place.OfOpenFile(data).RemoveAttribute(BytePath.Of("system.posix_acl_default"));
        _ = Place.OfOpenFile(data).RemoveAttribute(BytePath.Of("system.posix_acl_access"));
        Place.OfOpenFile(data).SetMode(0b111_101_101).Check("setting the top directory's mode");
        new ObjectTags(volume).Write(Place.OfOpenFile(data), top).Check($"the file system under {path} cannot hold trusted.* attributes");
        data.Sync().Check($"writing {path} to disk");

        using var database = new Database(Path.Combine(path, VolumeStore.SidecarName), SqliteOpenMode.ReadWriteCreate);
        Schema.Create(database);
        var settings = new Settings(database) { [Settings.Policy] = policyText };
        settings.SetNumber(VolumeStore.VolumeSetting, volume);
        new ObjectTable(database).Save(top, new Protection(policy.Limits.Low, Label.Top, Label.Lowest));
        new UserTable(database).Save(User.FirstAdministrator);
    }
}
